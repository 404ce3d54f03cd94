"""Tone mappers: the contract, the registry, and one file for each."""
