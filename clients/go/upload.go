package fitserve

import (
	"context"
	"errors"
	"io"
	"os"

	pb "fitserve/fitservev1"
)

const chunkBytes = 1 << 20

// UploadFile stores a CSV, Parquet, JSON Lines, Arrow or Excel file as a data set. name and options may be empty.
func (c *Client) UploadFile(ctx context.Context, path, name string, options *pb.ReadOptions) (*pb.Dataset, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return c.Upload(ctx, file, name, options)
}

// Upload sends a file's bytes in chunks, and starts again from the top after a dropped connection.
func (c *Client) Upload(
	ctx context.Context, file io.ReadSeeker, name string, options *pb.ReadOptions,
) (dataset *pb.Dataset, err error) {
	err = c.retrying(ctx, func(*retrier) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		if _, err := file.Seek(0, io.SeekStart); err != nil {
			return err
		}
		stream, err := c.Datasets.UploadDataset(ctx)
		if err != nil {
			return err
		}
		piece := &pb.UploadDatasetRequest{Name: name, Options: options}
		for {
			chunk := make([]byte, chunkBytes)
			size, err := io.ReadFull(file, chunk)
			if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
				return err
			}
			piece.FileChunk = chunk[:size]
			// A failed write means that the server has answered, and the answer says why.
			if size == 0 || stream.Send(piece) != nil {
				break
			}
			piece = &pb.UploadDatasetRequest{}
		}
		dataset, err = stream.CloseAndRecv()
		return err
	})
	return dataset, err
}
