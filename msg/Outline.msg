# A simple polygon on the water, in metres. It runs anticlockwise, and its first vertex is not
# repeated at the end.

float64[] x
float64[] y
