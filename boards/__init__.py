"""Synthesis, place and route, boards, and the serial link."""
