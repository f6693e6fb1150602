"""Questions about a site. An answer is plain data, so it stays true once the lock is let go."""
