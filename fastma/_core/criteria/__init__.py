"""The criteria, and the objective that joins them. They know no storage."""
