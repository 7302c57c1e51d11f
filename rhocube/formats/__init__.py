"""Other people's file formats: bytes in, arrays out."""
