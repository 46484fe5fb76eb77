"""The passes over candidates. They know no criterion."""
