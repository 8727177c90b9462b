"""The linear program over a sparse graph's cycle inequalities, by a first-order method.

y_e is the product along edge e. A cycle is a list of edges, counted from 1 and with an odd number
of minus signs, and says sum sign_e y_e <= its length - 2.
"""
