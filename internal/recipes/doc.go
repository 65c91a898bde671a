// Package recipes has no code of its own. Its tests, behind the build tag
// interop, run docs/recipes.md against NumPy, Faiss and PostgreSQL.
package recipes
