"""The referee reads a written proof from its LaTeX alone. It shares no code with pepcert."""
