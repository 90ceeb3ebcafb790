"""The exact checker, which shares nothing with the code that proposes an answer."""
