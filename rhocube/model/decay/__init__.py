"""The decay of orbits under drag, averaged over each revolution, with any density."""
