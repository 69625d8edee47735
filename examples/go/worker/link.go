package worker

import (
	"context"
	"time"

	"example.com/rhythm/connection"
	pb "example.com/rhythm/generated/rhythm/v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
)

const (
	welcomeTimeout = 10 * time.Second
	goodbyeTimeout = 2 * time.Second
	maxBatchBytes  = 1 << 20
	framingBytes   = 8
)

var errSilent = status.Error(codes.Unavailable, "the worker-host does not answer")

// A link is one stream. It has a connection of its own, because the connection may be what has stalled.
type link struct {
	stream    grpc.BidiStreamingClient[pb.WorkRequest, pb.WorkResponse]
	welcome   *pb.Welcome
	responses chan *pb.WorkResponse
	// ctx ends with the stream, and its cause says why.
	ctx    context.Context
	cancel context.CancelCauseFunc
}

// dial sends the hello and waits for the host's first message, unless `abandon` ends first.
func dial(abandon context.Context, address string, hello *pb.WorkRequest) (*link, *pb.WorkResponse, error) {
	conn, err := connection.Open(address)
	if err != nil {
		return nil, nil, status.Error(codes.InvalidArgument, err.Error())
	}
	l := &link{responses: make(chan *pb.WorkResponse)}
	l.ctx, l.cancel = context.WithCancelCause(context.Background())
	context.AfterFunc(l.ctx, func() { conn.Close() })
	defer context.AfterFunc(abandon, func() { l.cancel(errSilent) })()
	// Cancelling also frees a Send that waits for a stalled host.
	watchdog := time.AfterFunc(welcomeTimeout, func() { l.cancel(errSilent) })

	var first *pb.WorkResponse
	if l.stream, err = pb.NewWorkerServiceClient(conn).Work(l.ctx); err == nil {
		l.send(hello)
		first, err = l.stream.Recv()
	}
	if err != nil {
		l.cancel(err)
		return nil, nil, context.Cause(l.ctx)
	}
	l.welcome = first.Welcome
	go l.read(watchdog)
	return l, first, nil
}

func (l *link) read(watchdog *time.Timer) {
	defer watchdog.Stop()
	for {
		watchdog.Reset(milliseconds(l.welcome.GetLeaseMs()))
		response, err := l.stream.Recv()
		if err != nil {
			l.cancel(err)
			return
		}
		select {
		case l.responses <- response:
		case <-l.ctx.Done():
			return
		}
	}
}

// send drops its error, because Recv reports the stream's true status.
func (l *link) send(request *pb.WorkRequest) { _ = l.stream.Send(request) }

func (l *link) sendResults(results []*pb.TaskResult) {
	for len(results) > 0 {
		count, total := 0, 0
		for ; count < len(results); count++ {
			if total += proto.Size(results[count]) + framingBytes; total > maxBatchBytes && count > 0 {
				break
			}
		}
		l.send(&pb.WorkRequest{Results: results[:count]})
		results = results[count:]
	}
}

// close ends this side. After a drain, that tells the host that whatever the worker still holds is lost.
func (l *link) close() {
	defer time.AfterFunc(goodbyeTimeout, func() { l.cancel(errSilent) }).Stop()
	l.send(&pb.WorkRequest{Drain: true})
	_ = l.stream.CloseSend()
	for l.ctx.Err() == nil {
		select {
		case <-l.responses:
		case <-l.ctx.Done():
		}
	}
}

func milliseconds(count uint32) time.Duration { return time.Duration(count) * time.Millisecond }
