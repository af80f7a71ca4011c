"""Reading Microsoft's deq language. `deqagram` parses it, and the meaning is given here."""
