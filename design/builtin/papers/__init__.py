"""The designs that reproduce a paper."""
