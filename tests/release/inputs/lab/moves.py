def swap(sequence, generator):
    first = int(generator.random() * len(sequence))
    second = int(generator.random() * len(sequence))
    sequence[first], sequence[second] = sequence[second], sequence[first]
