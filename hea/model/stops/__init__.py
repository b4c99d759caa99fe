"""What depots and customers can have: their fields, time windows and shipments."""
