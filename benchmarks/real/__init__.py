"""One function for each set of real recordings. It yields a table's titles, and then its rows."""
