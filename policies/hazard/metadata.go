package hazard

import "github.com/cachecost/cachecost/replay"

// What a real cache would spend, counted as for the classic policies: 8 bytes
// a key and a link, and nothing for an object's size or the index of keys.
const (
	linkBytes     = 8
	objectBytes   = 8 + 4 + 4*2         // key, last request, class, past, heat, burst
	residentBytes = 2 + 2 + 2*linkBytes // weight, bucket and its links
	alarmBytes    = linkBytes + 4 + 4
	binBytes      = 2*16 + 3*4 + 2 // of a class: two cells, requests, ticks, hazard, index
	fixedBytes    = linkBytes*ranks + 4*ageBins*(traitCount+1)*maxSteps
)

// Describe gives the bookkeeping for each cached object, with its share of the absent ones and of the tables.
func (p *cache) Describe() replay.Description {
	if p.held == 0 {
		return replay.Description{}
	}
	all := p.known*objectBytes + p.held*residentBytes + len(p.alarms)*alarmBytes + len(p.index)*(linkBytes+p.model.bins*binBytes) + fixedBytes
	if p.history != nil {
		all += (p.known - p.held) * 2 * linkBytes
	}
	return replay.Description{MetadataPerObject: new(float64(all) / float64(p.held))}
}
