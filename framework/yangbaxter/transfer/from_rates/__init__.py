"""The tests of integrability that need only the rates."""
