"""The search for a decrease or a rate at one point, or for a witness that there is none."""
