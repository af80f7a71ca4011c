"""What `conform` can give to a builder, and how the answer to each is judged."""
