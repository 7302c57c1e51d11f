"""Planning, making and checking the days of products, without Prefect."""
