"""Codebooks for limited feedback: training, selection and their file format."""
