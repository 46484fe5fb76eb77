"""Design spaces that are not listed: how to search them, and how to bound a sensitivity on them."""
