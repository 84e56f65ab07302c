;; The procedures of "Building LISP" that call a procedure. This file is Scheme, where only #f is false.

(define t 'T)

(define (foldl f result items)
  (if (null? items) result (foldl f (f result (car items)) (cdr items))))

(define (foldr f result items)
  (base:fold f result (reverse items)))

;; The book applies `f` to the last item first.
(define (unary-map f items)
  (foldr (lambda (item rest) (cons (f item) rest)) '() items))

;; The first list decides the length; the others run on as nil.
(define (map f . lists)
  (let next ((lists lists) (done '()))
    (if (null? (car lists))
        (reverse done)
        (next (base:map cdr lists) (cons (apply f (base:map car lists)) done)))))

(define (for-each f . lists)
  (apply map (cons f lists))
  '())

(define (list-tail items count)
  (if (eq? count 0) items (list-tail (cdr items) (- count 1))))

(define (list-ref items index)
  (car (list-tail items index)))
