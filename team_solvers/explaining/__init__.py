"""Why a strategy plays as it does. docs/answers.md is the users' guide."""
