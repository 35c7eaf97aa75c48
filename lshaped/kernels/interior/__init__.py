"""The arithmetic of the interior-point method, on four scenarios at once."""
