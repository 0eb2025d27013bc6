"""What a model is made of, and the Split-QL models, which serve every task."""
