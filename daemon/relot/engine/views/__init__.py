"""What the order desk reads. A view is plain data, so it stays true once the lock is let go."""
