"""MLflow. Records go to disk first and are sent from there, so a failing server loses none."""
