"""OpenQuake's exposure models and damage exports."""
