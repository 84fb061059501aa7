# Fully connected networks of one shape, with tanh after every layer but the last.

uint32 count          # networks in the stack; 0 means that there is none
uint32[] sizes        # widths, from the input to the output
float32[] parameters  # for each layer: weights [count, in, out], then biases [count, out]
