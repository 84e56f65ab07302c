;; What chibi-scheme adds to the base, or does otherwise.

(define (fixnum? x) (and (exact-integer? x) (< (integer-length x) 63)))
(define (length* items) (and (not (circular-list? items)) (length (%tails items))))
(define* (string-concatenate texts #:optional (between "")) (base:string-join texts between))
(define chibi:string-join string-concatenate)

(define* (chibi:string-split text #:optional (separator #\space))
  (if (string-null? text) '() (string-split text separator)))

(define* (chibi:string-trim text #:optional (unwanted #\space)) (string-trim-both text unwanted))
(define* (string-trim-left text #:optional (unwanted #\space)) (base:string-trim text unwanted))
(define* (chibi:string-trim-right text #:optional (unwanted #\space)) (base:string-trim-right text unwanted))
(define (string-find? text wanted) (and (base:string-index text wanted) #t))

(define (reduce-right f default items) (fold-right f default items))

;; SRFI 95 takes a key too.
(define* (sort items #:optional (less? <) (key values))
  (base:sort items (lambda (a b) (less? (key a) (key b)))))

;;; Cursors. A real one counts bytes, which only `string-cursor-offset` would show.

(define %cursor (%compared-by-fields (%record-type 'string-cursor #f 'index)))
(define %cursor-index (record-accessor %cursor 0))
(define %cursors (%make-table #t))

;; Equal cursors are `eq?`.
(define (%cursor-at index)
  (or (hashq-ref %cursors index) (hashq-set! %cursors index (%record %cursor index))))

(define (%comparing-cursors holds?) (lambda cursors (apply holds? (map %cursor-index cursors))))
(define string-cursor? (record-predicate %cursor))
(define (string-cursor-start text) (%cursor-at 0))
(define (string-cursor-end text) (%cursor-at (string-length text)))
(define (string-cursor-forward text cursor count) (%cursor-at (+ (%cursor-index cursor) count)))
(define (string-cursor-back text cursor count) (string-cursor-forward text cursor (- count)))
(define (string-cursor-next text cursor) (string-cursor-forward text cursor 1))
(define (string-cursor-prev text cursor) (string-cursor-forward text cursor -1))
(define (string-cursor-ref text cursor) (string-ref text (%cursor-index cursor)))
(define (string-cursor->index text cursor) (%cursor-index cursor))
(define (string-index->cursor text index) (%cursor-at index))
(define (substring-cursor text . cursors) (apply substring text (map %cursor-index cursors)))
(define string-cursor=? (%comparing-cursors =))
(define string-cursor<? (%comparing-cursors <))
(define string-cursor>? (%comparing-cursors >))
(define string-cursor<=? (%comparing-cursors <=))
(define string-cursor>=? (%comparing-cursors >=))
(define (string-contains text part) (and=> (base:string-contains text part) %cursor-at))

(define (string-find text wanted . cursors)
  (%cursor-at (or (apply base:string-index text wanted (map %cursor-index cursors))
                  (if (= (length cursors) 2) (%cursor-index (cadr cursors)) (string-length text)))))
