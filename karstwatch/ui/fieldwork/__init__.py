"""The pages that change something. Each change goes through an `Editor`, which may refuse it."""
