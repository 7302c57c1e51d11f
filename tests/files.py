from pathlib import Path


def saved(content, name="input.txt"):
    """Text or bytes as a file in the test's own folder."""
    path = Path(name)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


# Small files, each of a kind that people really have.
INPUTS = Path(__file__).parent / "data" / "inputs"
