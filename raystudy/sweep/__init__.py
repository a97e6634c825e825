"""Running a study's cases into a cube: plan, resume, solve and record. It is handed an executor, and knows no Ray."""
