"""`fit --physics`: a set of electrochemical models that all explain the logs of a cell."""
