# One piece of ice, in the frame of the IceField that holds it.

int64 id                        # The same for as long as the floe is tracked.
Outline outline
float64 mass                    # kg
geometry_msgs/Vector3 velocity  # m/s, of the centroid
