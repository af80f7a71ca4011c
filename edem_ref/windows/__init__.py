"""Window EDEMs, detector span and streaming decoding."""
