"""Vehicles and their drive cycles."""
