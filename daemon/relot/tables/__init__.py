"""CSV and Excel in, and the plan and its report out."""
