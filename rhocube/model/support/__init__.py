"""What every layer needs: optional imports, the limit of memory and shared keywords."""
