"""Tests of whether the error rate held."""
