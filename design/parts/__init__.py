"""What designs are wired from. A part knows no design, and says which keys it reads."""
