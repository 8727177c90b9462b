"""Other libraries' models in, and their solutions back."""
