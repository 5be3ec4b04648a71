package cost

// What a real cache keeps for an object, in words: a key, a link or a number each.
const (
	wordBytes    = 8.0
	listWords    = 3.0 // key and two links
	heapWords    = 4.0 // key, priority, last request and place in the heap
	counterWords = 2.0 // key and count
)

// bytesPerResident adds a share of the words kept for the whole cache to those kept for each of its objects.
func bytesPerResident(each, shared float64, residents int) *float64 {
	if residents == 0 {
		return nil
	}
	return new(wordBytes * (each + shared/float64(residents)))
}
