"""Ways to tune a design that know no particular one."""
