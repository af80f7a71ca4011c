"""The checker of certificates. Of the package, it imports only `errors` and `limits`."""
