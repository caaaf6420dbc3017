"""Runs a family's cases past its stages, and holds each answer to the reference's."""
