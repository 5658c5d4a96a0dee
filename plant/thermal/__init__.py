"""The pack and its coolant loop."""
