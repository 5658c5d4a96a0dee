"""Users' data coming in: readers, fitting and the cell file."""
